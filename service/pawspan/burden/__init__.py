"""WALY requests and their answers: one disease, a choice of treatments, or a ranking."""
