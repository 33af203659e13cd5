import os

_V = dict(item.split("=") for item in os.environ.get("TUNE", "").split())
def T(name, default):
    return type(default)(float(_V[name])) if name in _V else default
