package catalog

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"slices"

	"go.etcd.io/bbolt"
)

const (
	magic         = "ingestd catalog"
	formatVersion = 1
	idBytes       = 8
)

type header struct {
	Magic   string `json:"magic"`
	Version int    `json:"version"`
	Sums    sums   `json:"sums"`
	Progress
}

// sums add up the checksums of each bucket's values. They expose a value that
// is lost, and a damaged page number that leads to an older copy of a page.
type sums struct {
	Tables   uint32 `json:"tables"`
	Deletes  uint32 `json:"deletes"`
	Receipts uint32 `json:"receipts"`
}

var (
	metaBucket     = []byte("meta")     // headerKey
	tablesBucket   = []byte("tables")   // table ID: Entry
	deletesBucket  = []byte("deletes")  // table ID, source ID: bitmap
	receiptsBucket = []byte("receipts") // start of a period: a bucket of Receipts by key
	buckets        = [][]byte{metaBucket, tablesBucket, deletesBucket, receiptsBucket}
	headerKey      = []byte("header")

	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

func makeKey(ids ...uint64) (key []byte) {
	for _, id := range ids {
		key = binary.BigEndian.AppendUint64(key, id)
	}
	return key
}

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, value)
}

// sealOf returns the checksum that ends a stored value, or 0 if there is none.
func sealOf(stored []byte) uint32 {
	if len(stored) < crc32.Size {
		return 0
	}
	return binary.LittleEndian.Uint32(stored[len(stored)-crc32.Size:])
}

func unseal(key, stored []byte) ([]byte, error) {
	end := len(stored) - crc32.Size
	if end < 0 || sealOf(stored) != checksum(key, stored[:end]) {
		return nil, fmt.Errorf("the value of key %.32x is missing or fails its checksum", key)
	}
	return stored[:end], nil
}

func getJSON(b *bbolt.Bucket, key []byte, value any) error {
	text, err := unseal(key, b.Get(key))
	if err != nil {
		return err
	}
	return json.Unmarshal(text, value)
}

// summed is a bucket whose changes keep one of the sums true.
type summed struct {
	*bbolt.Bucket
	sum *uint32
}

func (b summed) put(key, value []byte) error {
	old, stored := b.Get(key), binary.LittleEndian.AppendUint32(slices.Clip(value), checksum(key, value))
	if bytes.Equal(old, stored) {
		return nil
	}
	*b.sum += sealOf(stored) - sealOf(old)
	return b.Put(key, stored)
}

func (b summed) putJSON(key []byte, value any) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return b.put(key, text)
}

func (b summed) remove(key []byte) error {
	*b.sum -= sealOf(b.Get(key))
	return b.Delete(key)
}
