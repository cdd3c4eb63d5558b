package segments

import (
	"errors"
	"syscall"

	"github.com/ingestd/ingestd/internal/fault"
)

// IsDamage reports whether a read failed because the bytes are wrong, or the disk cannot find them.
func IsDamage(err error) bool { return fault.Damaged.Is(err) || errors.Is(err, syscall.EIO) }

// Outline is what is known of a segment without its file.
type Outline struct {
	Layout Layout
	Rows   int
	Size   int64
	// The times lie within these, unless Earliest is the higher.
	Earliest, Latest int64
}

// Unreadable stands in for a segment that cannot be opened. It has one stripe,
// which can be pruned by time, and every read of which fails with cause.
func Unreadable(file File, o Outline, cause error) (*Reader, error) {
	r := &Reader{file: file, size: o.Size, layout: o.Layout, rows: o.Rows, unreadable: cause}
	s := &Stripe{
		reader: r, starts: []uint32{0}, seriesCount: min(o.Layout.SeriesColumns, 1),
		minTime: o.Earliest, maxTime: o.Latest, hasTime: o.Earliest <= o.Latest,
	}
	for s.Rows() < o.Rows {
		s.starts = append(s.starts, uint32(min(s.Rows()+DefaultGroupRows, o.Rows)))
	}
	r.stripes = []*Stripe{s}
	r.damage.Store(&cause)
	var err error
	r.positions, err = r.layout.positions()
	return r, err
}

// OpenDamaged is OpenFile, but takes a damaged header for one of this version, and notes it as Damage.
func OpenDamaged(file File, path string, id uint64) (*Reader, error) {
	r := &Reader{file: file, path: path, id: id}
	err := r.load()
	if IsDamage(err) {
		err = r.loadFooter()
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return r, nil
}

// Damage returns the last damage that a read has met, or nil.
func (r *Reader) Damage() error {
	if damage := r.damage.Load(); damage != nil {
		return *damage
	}
	return nil
}

// Recheck reads a segment in which damage was met, and forgets the damage if it has passed.
func (r *Reader) Recheck() error {
	if r.Damage() == nil {
		return nil
	}
	for _, s := range r.stripes {
		if err := s.Verify(); err != nil {
			return err
		}
	}
	r.damage.Store(nil)
	return nil
}
