"""What an object's echo is like."""
