"""Files and frames in, validated tables out. Knows no model."""
