"""What every subject uses: series, notes, arrays, parallel work and safe writing."""
