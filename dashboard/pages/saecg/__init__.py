"""The SAECG tab."""
