"""The searches that find where IPOPT must look. Each works on many markets at once."""
