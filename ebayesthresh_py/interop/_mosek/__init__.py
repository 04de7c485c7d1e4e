"""The stand-in for Rmosek, and the verifier of what it returns."""
