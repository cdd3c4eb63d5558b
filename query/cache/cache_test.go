package cache

import (
	"bytes"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/ingestd/ingestd/segments"
)

var _ segments.Cache = (*Cache)(nil)

func newCache(t *testing.T, size int64) *Cache {
	c := New(size)
	t.Cleanup(c.Close)
	return c
}

// chunk returns bytes that depend on the seed throughout.
func chunk(seed, size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(b) // never fails
	return b
}

func TestChunksOfEverySize(t *testing.T) {
	c := newCache(t, 256<<20)
	sizes := []int{0, 1, partSize - 1, partSize, partSize + 1, 2 * partSize, 64 << 10, 1<<20 + 5}
	for i, size := range sizes {
		key := segments.ChunkKey{Group: uint32(i)}
		if got, ok := c.Get([]byte("kept"), key); ok || string(got) != "kept" {
			t.Fatalf("before Set: %q, %t", got, ok)
		}
		c.Set(key, chunk(i, size))
		if got, ok := c.Get([]byte("kept"), key); !ok || !bytes.Equal(got, append([]byte("kept"), chunk(i, size)...)) {
			t.Errorf("a chunk of %d bytes came back as %d, %t", size, len(got)-len("kept"), ok)
		}
	}
	if s := c.Stats(); s.Hits != int64(len(sizes)) || s.Misses != s.Hits || s.Bytes < 1<<20 {
		t.Errorf("stats %+v", s)
	}
}

func TestEveryFieldOfTheKeyCounts(t *testing.T) {
	c := newCache(t, 64<<20)
	keys := []segments.ChunkKey{{}, {Segment: 1}, {Segment: 1 << 32}, {Stripe: 1}, {Column: 1}, {Group: 1}}
	for i, key := range keys {
		c.Set(key, []byte{byte(i)})
	}
	for i, key := range keys {
		if got, _ := c.Get(nil, key); !bytes.Equal(got, []byte{byte(i)}) {
			t.Errorf("%+v holds %v", key, got)
		}
	}
}

func TestEvictionNeverYieldsPartOfAChunk(t *testing.T) {
	const capacity, chunks, size = 48 << 20, 400, 100 << 10
	c := newCache(t, capacity)
	var workers sync.WaitGroup
	for stripe := range uint32(2) {
		workers.Go(func() {
			for i := range chunks {
				c.Set(segments.ChunkKey{Stripe: stripe, Group: uint32(i)}, chunk(i, size))
			}
			for i := range chunks {
				got, ok := c.Get(nil, segments.ChunkKey{Stripe: stripe, Group: uint32(i)})
				if ok && !bytes.Equal(got, chunk(i, size)) || !ok && len(got) > 0 {
					t.Errorf("chunk %d came back as %d bytes, %t", i, len(got), ok)
				}
			}
		})
	}
	workers.Wait()
	if s := c.Stats(); s.Hits == 0 || s.Misses == 0 || s.Bytes > 2*capacity {
		t.Errorf("stats %+v", s)
	}
}

func TestHoldKeepsTheMostRecent(t *testing.T) {
	const size = 1 << 20
	c := newCache(t, 2*size*heldShare)
	first, second, third, huge := new(int), new(int), new(int), new(int)
	for _, pointer := range []*int{first, second, first, third} {
		c.Hold(pointer, size)
	}
	c.Hold(huge, 3*size)
	if c.held[first] == nil || c.held[third] == nil || len(c.held) != 2 || c.Stats().Bytes != 2*size {
		t.Errorf("holds %v in %d bytes, want %p and %p", c.held, c.Stats().Bytes, first, third)
	}
}

func TestSizeZeroKeepsNothing(t *testing.T) {
	c := newCache(t, 0)
	c.Set(segments.ChunkKey{}, nil)
	c.Hold(new(int), 1)
	if _, ok := c.Get(nil, segments.ChunkKey{}); ok || c.Stats() != (Stats{Misses: 1}) {
		t.Errorf("found: %t; stats %+v", ok, c.Stats())
	}
}
