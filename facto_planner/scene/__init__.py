"""What the user describes: obstacles, held objects and allowed contacts."""
