"""Who is typing, and what they see. Only this floor holds state, prints or asks."""
