package config

import (
	"cmp"
	"path/filepath"

	"github.com/focus/focus/internal/keys"
)

// MasterKeys says where the master keys come from.
func (c Config) MasterKeys() keys.Source {
	return keys.Source{Key: c.MasterKey, OldKeys: c.OldMasterKeys, File: cmp.Or(c.MasterKeyFile, filepath.Join(c.Data, keys.FileName))}
}
