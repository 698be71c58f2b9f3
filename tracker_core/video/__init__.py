"""From lit cells to detections. Nothing here knows of sensors or of the filter's workings."""
