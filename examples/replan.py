"""An obstacle appears while the arm moves. Plan round it without stopping first."""

from facto_planner import Planner, Request, Robot, Scene, Sphere

robot = Robot.load("fr3")
planner, scene = Planner(robot), Scene(robot)
start, goal = [-1.5, 0.2, 0, -1.9, 0, 2.1, 0.8], [1.5, 0.2, 0, -1.9, 0, 2.1, 0.8]
first = planner.plan(scene, Request(goal, start)).trajectory

scene.add("ball", Sphere(0.08), (0.5, 0.35, 0.3))
print(planner.check(scene, first).message)

now = 0.3  # s along the first motion, where the controller will switch
request = Request(
    goal,
    first.position(now),
    start_velocity=first.velocity(now),
    start_acceleration=first.acceleration(now),
    seed_trajectory=first,
)
result = planner.plan(scene, request)
if not result:
    raise SystemExit(result.message)
print(f"{result.message} Joint 1 enters it at {result.trajectory.velocity(0)[0]:.2f} rad/s.")
