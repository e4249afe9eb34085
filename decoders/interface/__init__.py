"""What every decoder is: sinter's methods, `from_dem`, packed shots and the model."""
