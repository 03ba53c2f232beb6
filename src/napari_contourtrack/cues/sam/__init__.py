"""What the pretrained SAM 2 says of an object's next frame. The method "sam2" takes it as it is; others weigh it."""
