"""Who is typing, and what they see. Only this floor prints or asks."""
