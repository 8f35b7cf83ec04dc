"""What is measured on aligned beats."""
