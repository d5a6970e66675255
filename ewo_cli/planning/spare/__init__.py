"""What more could be made and delivered in the room that a plan leaves, and at about what cost."""
