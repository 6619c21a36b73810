"""What a run tells about itself: records as JSON and CSV, a comparison picture and a plot."""
