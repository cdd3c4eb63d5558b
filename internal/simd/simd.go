// Package simd holds the loops over flat arrays that bound a query's speed:
// filtering, reducing, and unpacking stored integers.
//
// Each loop hands whole blocks to an AVX2 kernel and the rest to its twin in
// Go. The twin does everything on other processors, under the purego build
// tag, under GODEBUG=cpu.avx2=off, and during Suspend.
//
// Invariant: a result does not depend on which of the two computed it.
package simd

import (
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/cpu"
)

//go:generate go -C gen run . -pkg simd -out ../kernels_amd64.s -stubs ../kernels_amd64.go -portable ../kernels_other.go

var useAVX2 = hasKernels && cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT

var suspensions atomic.Int32

// Suspend leaves all work, of every goroutine, to the twins until resume is called.
func Suspend() (resume func()) {
	suspensions.Add(1)
	return func() { suspensions.Add(-1) }
}

// kernelsRun may change its answer at any time, so a loop asks once.
func kernelsRun() bool { return useAVX2 && suspensions.Load() == 0 }

// inBlocks returns how many of n values go to a kernel with this block size.
func inBlocks(n, block int) int {
	if !kernelsRun() {
		return 0
	}
	return n - n%block
}

// For each byte, positions lists its set bits and spread holds each of its
// bits, in the bytes of a little-endian word.
var positions, spread = func() (positions, spread [256]uint64) {
	for b := range 256 {
		for i := 7; i >= 0; i-- {
			if b>>i&1 != 0 {
				positions[b] = positions[b]<<8 | uint64(i)
				spread[b] |= 1 << (8 * i)
			}
		}
	}
	return positions, spread
}()

// one compiles to no branch.
func one(b bool) int {
	if b {
		return 1
	}
	return 0
}

func boolBytes(bs []bool) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(bs))), len(bs))
}
