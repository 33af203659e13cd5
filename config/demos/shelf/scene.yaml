# A table with a post and a small shelf on it.
robot_model_name: fr3
world:
  collision_objects:
    - id: table
      primitives: [{type: box, dimensions: [0.9, 1.6, 0.04]}]
      pose: {position: [0.6, 0, -0.02]}
    - id: post
      primitives: [{type: cylinder, dimensions: [0.6, 0.04]}]
      pose: {position: [0.48, -0.15, 0.3]}
    - id: shelf_lower
      primitives: [{type: box, dimensions: [0.3, 0.5, 0.02]}]
      pose: {position: [0.72, 0.3, 0.3]}
    - id: shelf_upper
      primitives: [{type: box, dimensions: [0.3, 0.5, 0.02]}]
      pose: {position: [0.72, 0.3, 0.62]}
    - id: shelf_left
      primitives: [{type: box, dimensions: [0.3, 0.02, 0.63]}]
      pose: {position: [0.72, 0.56, 0.315]}
    - id: shelf_right
      primitives: [{type: box, dimensions: [0.3, 0.02, 0.63]}]
      pose: {position: [0.72, 0.04, 0.315]}
    - id: shelf_back
      primitives: [{type: box, dimensions: [0.02, 0.54, 0.63]}]
      pose: {position: [0.88, 0.3, 0.315]}
