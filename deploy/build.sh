#!/usr/bin/env bash
# Builds ingestd for every supported platform, or for those named like linux/arm64, into $DIST (./dist).
set -euo pipefail
cd "$(dirname "$0")/.."

(($#)) || set -- {linux,darwin,windows}/{amd64,arm64}
for platform in "$@"; do
	export CGO_ENABLED=0 GOOS=${platform%/*} GOARCH=${platform#*/}
	binary="${DIST:-dist}/ingestd-$GOOS-$GOARCH$(go env GOEXE)"
	go build -trimpath -o "$binary" ./cmd/ingestd
	echo "$binary"
done
