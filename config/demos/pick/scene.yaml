# A part stands on a table. Behind a divider is the stand that it is to be put on.
robot_model_name: fr3
world:
  collision_objects:
    - id: table
      primitives: [{type: box, dimensions: [0.9, 1.6, 0.04]}]
      pose: {position: [0.6, 0, -0.02]}
    - id: part
      primitives: [{type: box, dimensions: [0.04, 0.04, 0.06]}]
      pose: {position: [0.5, -0.3, 0.03]}
    - id: divider
      primitives: [{type: box, dimensions: [0.4, 0.02, 0.25]}]
      pose: {position: [0.55, 0, 0.125]}
    - id: stand
      primitives: [{type: box, dimensions: [0.16, 0.16, 0.1]}]
      pose: {position: [0.5, 0.3, 0.05]}
