package lineproto

import (
	"strconv"
	"strings"
	"testing"

	"github.com/zeebo/xxh3"
)

func TestCacheStaysWithinItsBound(t *testing.T) {
	var c Cache
	// The keys share their memory, so the test needs far less than it accounts for.
	padding := strings.Repeat("x", maxCachedKey)
	for i := range 3 * cacheBytes / (2 * maxCachedKey) {
		e := &entry{hash: xxh3.HashString(strconv.Itoa(i)), key: padding}
		c.put(e)
		if c.get(e.hash, []byte(padding)) != e || c.get(e.hash, []byte("another key")) != nil {
			t.Fatalf("entry %d is not found by its key alone", i)
		}
	}
	held := int64(0)
	for i := range c.current.Load().slots {
		if e := c.current.Load().slots[i].Load(); e != nil {
			held += e.size()
		}
	}
	if held > cacheBytes+3*maxCachedKey {
		t.Errorf("the cache holds %d bytes", held)
	}
}
