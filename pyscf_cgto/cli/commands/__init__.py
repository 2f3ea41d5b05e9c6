"""What each command does, once `parser` has read its flags."""
