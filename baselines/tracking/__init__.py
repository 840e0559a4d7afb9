"""Detection and tracking of moving objects in a lidar's scans."""
