package catalog

import (
	"encoding/binary"
	"fmt"
	"time"

	"go.etcd.io/bbolt"

	"github.com/ingestd/ingestd/internal/fault"
)

// ReceiptLife is how long a receipt is kept, at least.
const ReceiptLife = 24 * time.Hour

// receiptPeriod is the span of one bucket. Receipts expire a bucket at a time.
const receiptPeriod = 6 * time.Hour

// ReceiptKey is a hash of a request's idempotency key.
type ReceiptKey = [16]byte

// Receipt says that a request with an idempotency key was stored.
type Receipt struct {
	Key      ReceiptKey
	Stored   int64  // seconds since 1970
	Content  uint64 // a hash of the request
	Rows     uint32
	Rejected uint32
	Table    TableID // that took the first rows; the receipt is void once that is dropped
}

// period returns the name of the receipt's bucket.
func (r Receipt) period() []byte {
	return makeKey(uint64(time.Unix(r.Stored, 0).Truncate(receiptPeriod).Unix()))
}

// MarshalBinary returns the stored form.
func (r Receipt) MarshalBinary() ([]byte, error) { return binary.Append(nil, binary.LittleEndian, r) }

// UnmarshalBinary undoes MarshalBinary.
func (r *Receipt) UnmarshalBinary(b []byte) error {
	if len(b) != binary.Size(r) {
		return fmt.Errorf("a receipt has %d bytes", len(b))
	}
	_, err := binary.Decode(b, binary.LittleEndian, r)
	return err
}

// Receipt returns the newest receipt with a key, or nil.
func (f *File) Receipt(key ReceiptKey) (found *Receipt, err error) {
	err = f.eachPeriod(func(b *bbolt.Bucket) error {
		if b.Get(key[:]) == nil {
			return nil
		}
		found = new(Receipt)
		return getReceipt(b, key[:], found)
	})
	return found, err
}

// Receipts returns all receipts.
func (f *File) Receipts() (all []Receipt, err error) {
	err = f.eachPeriod(func(b *bbolt.Bucket) error {
		return b.ForEach(func(key, _ []byte) error {
			all = append(all, Receipt{})
			return getReceipt(b, key, &all[len(all)-1])
		})
	})
	return all, err
}

func (f *File) eachPeriod(visit func(*bbolt.Bucket) error) (err error) {
	defer guard(f.db.Path(), &err)()
	err = f.db.View(func(tx *bbolt.Tx) error {
		periods := tx.Bucket(receiptsBucket)
		if periods == nil {
			return nil
		}
		return periods.ForEachBucket(func(name []byte) error { return visit(periods.Bucket(name)) })
	})
	if err != nil {
		return fault.Damaged.Errorf("cannot read %s: %w", f.db.Path(), err)
	}
	return nil
}

func getReceipt(b *bbolt.Bucket, key []byte, r *Receipt) error {
	value, err := unseal(key, b.Get(key))
	if err != nil {
		return err
	}
	return r.UnmarshalBinary(value)
}

func saveReceipts(periods *bbolt.Bucket, sum *uint32, receipts []Receipt) error {
	for _, r := range receipts {
		b, err := periods.CreateBucketIfNotExists(r.period())
		if err != nil {
			return err
		}
		value, err := r.MarshalBinary()
		if err != nil {
			return err
		}
		if err := (summed{b, sum}).put(r.Key[:], value); err != nil {
			return err
		}
	}
	for {
		oldest, _ := periods.Cursor().First()
		if oldest == nil || time.Since(time.Unix(int64(binary.BigEndian.Uint64(oldest)), 0)) < ReceiptLife+receiptPeriod {
			return nil
		}
		cursor := periods.Bucket(oldest).Cursor()
		for key, stored := cursor.First(); key != nil; key, stored = cursor.Next() {
			*sum -= sealOf(stored)
		}
		if err := periods.DeleteBucket(oldest); err != nil {
			return err
		}
	}
}
