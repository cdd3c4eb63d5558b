package store

import (
	"context"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
)

// Claim waits until no other request holds an idempotency key. It then returns
// the receipt of the request that was stored under it in the last 24 hours, or
// nil; also nil if its table has been dropped. Unless it fails, the caller holds the key until it calls release.
func (s *Store) Claim(ctx context.Context, key catalog.ReceiptKey) (_ *catalog.Receipt, release func(), _ error) {
	released := make(chan struct{})
	for {
		holder, held := s.claims.LoadOrStore(key, released)
		if !held {
			break
		}
		select {
		case <-holder.(chan struct{}):
		case <-ctx.Done():
			return nil, nil, canceled(ctx)
		}
	}
	release = func() {
		s.claims.Delete(key)
		close(released)
	}
	// A receipt leaves memory only after it is in the catalog, so look in this order.
	s.mu.Lock()
	receipt := s.receipts[key]
	s.mu.Unlock()
	if receipt == nil {
		var err error
		if receipt, err = s.catalog.Receipt(key); err != nil {
			release()
			return nil, nil, err
		}
	}
	if receipt != nil && (time.Since(time.Unix(receipt.Stored, 0)) > catalog.ReceiptLife+time.Second || !s.holds(receipt.Table)) {
		receipt = nil
	}
	return receipt, release, nil
}

func (s *Store) holds(table catalog.TableID) bool {
	for _, v := range s.publishedVersions() {
		if v.schema.ID == table {
			return true
		}
	}
	return false
}

// unsavedReceipts returns the receipts that only the log has. The caller holds s.mu.
func (s *Store) unsavedReceipts() (receipts []catalog.Receipt) {
	for _, r := range s.receipts {
		receipts = append(receipts, *r)
	}
	return receipts
}

func (s *Store) forgetSaved(receipts []catalog.Receipt) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range receipts {
		if kept := s.receipts[r.Key]; kept != nil && *kept == r {
			delete(s.receipts, r.Key)
		}
	}
}
