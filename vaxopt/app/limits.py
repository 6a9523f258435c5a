"""How much the page takes and keeps."""

MOST_FILE_BYTES = 50_000_000
MOST_REQUEST_BYTES = 4 * MOST_FILE_BYTES
MOST_KEPT_BYTES = 500_000_000  # of answers that wait to be downloaded
MOST_WORKERS = 8
