package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The heap is mostly vectors without pointers, which cost the collector little
// to mark, so collecting early is cheap. Between collections the heap may grow
// by garbageBytes, within these shares of what is live.
const (
	garbageBytes               = 256 << 20
	minGCPercent, maxGCPercent = 12, 40
)

func gcPercent(liveBytes uint64) int {
	return int(min(max(100*garbageBytes/max(liveBytes, 1), minGCPercent), maxGCPercent))
}

// paceCollector sets the heap's growth now, and again after each collection.
func paceCollector() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(gcPercent(live[0].Value.Uint64()))
	// An object with a pointer shares its block with no other, so the next collection frees it.
	runtime.AddCleanup(new(*byte), func(struct{}) { paceCollector() }, struct{}{})
}
