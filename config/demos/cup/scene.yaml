# A table with a box in the cup's way.
robot_model_name: fr3
world:
  collision_objects:
    - id: table
      primitives: [{type: box, dimensions: [0.9, 1.6, 0.04]}]
      pose: {position: [0.6, 0, -0.02]}
    - id: box
      primitives: [{type: box, dimensions: [0.3, 0.12, 0.38]}]
      pose: {position: [0.7, 0, 0.19]}
