# A table in front of both arms.
robot_model_name: fr3_dual
world:
  collision_objects:
    - id: table
      primitives: [{type: box, dimensions: [0.9, 1.6, 0.04]}]
      pose: {position: [0.6, 0, -0.02]}
