"""The paper's method: a path as coefficients of basis functions, improved by damped Gauss-Newton steps."""
