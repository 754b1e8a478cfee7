"""What knows no physics: errors, files, the store, progress, threads, precision, compiling and linear algebra."""
