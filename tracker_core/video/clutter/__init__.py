"""The intensity of false plots, by place and by strength."""
