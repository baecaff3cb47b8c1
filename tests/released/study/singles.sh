#!/bin/sh
# A vehicle for each client.
places=$(sed -n 's/^DIMENSION : //p' "$1")
client=1
while [ "$client" -lt "$places" ]; do
    echo "Route #$client: $client"
    client=$((client + 1))
done > "$2"
