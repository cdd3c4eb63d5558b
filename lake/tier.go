package lake

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/lake/bucket"
)

const segmentsPrefix = "_segments/"

// Segments returns where the store keeps its tiered segments, or nil if l is.
func (l *Lake) Segments() store.Objects {
	if l == nil {
		return nil
	}
	return tier{l.bucket, l.claim, segmentsPrefix + escape(l.Node()) + "/"}
}

// tier is one node's folder of segments. Reading needs no claim.
type tier struct {
	bucket bucket.Bucket
	claim  *claim
	prefix string
}

// NewKey adds chance to the ID, which a folder that was restored from a backup gives out again.
func (t tier) NewKey(id store.SourceID) string {
	return fmt.Sprintf("%s%016x-%s.seg", t.prefix, id, strings.ToLower(rand.Text()))
}

func (t tier) Owns(key string) bool { return strings.HasPrefix(key, t.prefix) }

func (t tier) Put(ctx context.Context, key string, content io.ReaderAt, size int64) error {
	if err := t.claim.verify(ctx); err != nil {
		return err
	}
	_, err := t.bucket.Put(ctx, key, content, size)
	return err
}

func (t tier) Delete(ctx context.Context, key string) error {
	if err := t.claim.verify(ctx); err != nil {
		return err
	}
	return t.bucket.Delete(ctx, key)
}

func (t tier) ReadAt(ctx context.Context, key string, p []byte, offset int64) error {
	err := t.bucket.ReadAt(ctx, key, p, offset)
	if errors.Is(err, bucket.ErrNotFound) {
		return fs.ErrNotExist
	}
	return err
}

// Exists fails unless some daemon has used the lake. It tells a mistyped URL from lost objects.
func (l *Lake) Exists(ctx context.Context) error {
	used := false
	err := l.bucket.List(ctx, nodesPrefix, func(bucket.Object) error {
		used = true
		return nil
	})
	if err == nil && !used {
		return fault.LakeUnavailable.Errorf("no daemon has used %s as its lake", l.bucket)
	}
	return unavailable(err)
}
