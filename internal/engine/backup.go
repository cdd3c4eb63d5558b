package engine

import "github.com/ingestd/ingestd/internal/backup"

// Backup hands send an archive of all acknowledged writes, while others go on.
func (e *Engine) Backup(send func(*backup.Archive) error) error {
	return e.request(func() error {
		archive, err := backup.New(e.store)
		if err != nil {
			return err
		}
		defer archive.Release()
		return send(archive)
	})
}
