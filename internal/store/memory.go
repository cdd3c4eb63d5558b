package store

import (
	"github.com/ingestd/ingestd/internal/keep"
	"github.com/ingestd/ingestd/segments"
)

// Parts of Config.MemoryLimit, as divisors. headsize.go has that of the heads.
const (
	keptShare   = 16  // what open segments have decoded
	bufferShare = 16  // the rows that a rewrite gathers
	stripeShare = 32  // the stripe that a rewrite is writing
	groupShare  = 128 // a chunk group; a merge holds one of each source
	seriesShare = 256 // a stripe's list of series; likewise
)

const minBufferBytes, maxBufferBytes = 4 << 20, 64 << 20

// memoryShares divide the memory of a store that is not its heads'.
type memoryShares struct {
	kept   *keep.Budget
	buffer int
	writer segments.WriterLimits
}

func memorySharesOf(limit int64) memoryShares {
	if limit == 0 {
		return memoryShares{buffer: maxBufferBytes}
	}
	return memoryShares{
		kept:   keep.NewBudget(limit / keptShare),
		buffer: int(min(max(limit/bufferShare, minBufferBytes), maxBufferBytes)),
		writer: segments.WriterLimits{Group: limit / groupShare, Stripe: limit / stripeShare, Series: limit / seriesShare},
	}
}

// BufferBytes returns how many bytes of rows the rewrite may gather in memory.
func (r *Rewrite) BufferBytes() int { return r.store.memory.buffer }
