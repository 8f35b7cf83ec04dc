"""What is written for people: exports, the PDF and text."""
