"""HTTP and HTTPS, which we fetch ourselves and hand to FFmpeg as files.

FFmpeg's own client drops its TLS options at an HLS segment, gives one code for most failures, and
shows no headers.
"""
