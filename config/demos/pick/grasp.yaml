# Between the two motions the fingers close, and the hand takes the part as it stands.
is_diff: true
robot_state:
  is_diff: true
  joint_state: {name: [fr3_finger_joint1], position: [0.02]}
  attached_collision_objects:
    - link_name: fr3_hand
      touch_links: [fr3_hand, fr3_leftfinger, fr3_rightfinger]
      weight: 0.2
      object: {id: part}
