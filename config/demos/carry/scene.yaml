# A table with a barrier in the bar's way.
robot_model_name: fr3_dual
world:
  collision_objects:
    - id: table
      primitives: [{type: box, dimensions: [0.9, 1.6, 0.04]}]
      pose: {position: [0.6, 0, -0.02]}
    - id: barrier
      primitives: [{type: box, dimensions: [0.04, 0.3, 0.22]}]
      pose: {position: [0.51, 0, 0.11]}
