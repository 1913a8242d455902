"""What every part needs: errors, checks, files, text, threads and format versions."""
