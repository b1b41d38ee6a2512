"""Plan a picture's stages and tiles, and carry the plan out."""
