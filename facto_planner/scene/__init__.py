"""Objects, attachments and allowed collisions; distances from the robot to them."""
