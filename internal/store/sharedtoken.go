package store

import (
	"context"
	"crypto/rand"
	"fmt"
	"path/filepath"
)

// clusterToken gives the token that the first node made, and keeps a copy where the administrator looks for it.
func (s *Store) clusterToken(ctx context.Context) (string, error) {
	name, token := TokenFile, rand.Text()
	stored := s.secret("shared_values.secret", &name, &token)
	err := s.writer.QueryRowContext(ctx, `INSERT INTO shared_values (name, secret) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET name = excluded.name RETURNING secret`, name, stored).Scan(stored)
	if err == nil {
		err = writePrivate(filepath.Join(s.dir, TokenFile), token+"\n")
	}
	if err != nil {
		return "", fmt.Errorf("cannot get the cluster's administrator's token: %w", err)
	}
	return token, nil
}

// ShareAdminToken puts the data folder's token into the database, so that it lasts through a move.
func (s *Store) ShareAdminToken(ctx context.Context) error {
	name := TokenFile
	token, err := s.AdminToken(ctx, "")
	if err == nil {
		_, err = s.writer.ExecContext(ctx, `INSERT INTO shared_values (name, secret) VALUES ($1, $2)
			ON CONFLICT (name) DO UPDATE SET secret = excluded.secret`, name, s.secret("shared_values.secret", &name, &token))
	}
	return err
}
