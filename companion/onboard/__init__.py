"""What only the real aircraft needs: threads, the clock, the serial port and the operator."""
