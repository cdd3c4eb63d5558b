package engine

import "github.com/ingestd/ingestd/internal/backup"

// Backup hands send an archive of all acknowledged writes, while others go on.
// With skipTiered it leaves tiered segments in the lake.
func (e *Engine) Backup(skipTiered bool, send func(*backup.Archive) error) error {
	return e.request(func() error {
		archive, err := backup.New(e.store, skipTiered)
		if err != nil {
			return err
		}
		defer archive.Release()
		return send(archive)
	})
}
