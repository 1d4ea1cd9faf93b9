"""GStreamer's RTSP server on loopback. Run by the system's Python, which has its bindings.

    python3 rtsp_server.py FILE.mkv USER PASSWORD

It prints its port, and plays the file from its start to each client, at /camera. A line on
standard input of "drop" hangs up on the clients, and "stall" stops their pictures but not their
sound. It ends with its standard input.
"""

import sys

import gi

gi.require_versions({"Gst": "1.0", "GstRtsp": "1.0", "GstRtspServer": "1.0"})
from gi.repository import GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

PIPELINE = """( filesrc location="{}" ! matroskademux name=file
    file.video_0 ! queue ! h264parse ! rtph264pay config-interval=-1 name=pay0 pt=96
    file.audio_0 ! queue ! alawenc ! rtppcmapay name=pay1 pt=8 )"""


def guard(server, factory, user, password):
    token = GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "viewer")
    auth = GstRtspServer.RTSPAuth()
    auth.set_supported_methods(GstRtsp.RTSPAuthMethod.DIGEST)
    auth.add_digest(user, password, token)
    server.set_auth(auth)
    permissions = GstRtspServer.RTSPPermissions()
    for permission in ("media.factory.access", "media.factory.construct"):
        permissions.add_permission_for_role("viewer", permission, True)
    factory.set_permissions(permissions)


def main(path, user, password):
    Gst.init(None)
    loop, playing = GLib.MainLoop(), []
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service="0")
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(PIPELINE.format(path))
    factory.set_protocols(GstRtsp.RTSPLowerTrans.TCP)  # UDP would listen beyond loopback
    factory.connect("media-configure", lambda _, media: playing.append(media.get_element()))
    guard(server, factory, user, password)
    server.get_mount_points().add_factory("/camera", factory)
    server.attach(None)

    def obey(*_):
        order = sys.stdin.readline().strip()
        if order == "drop":
            for client in server.client_filter(None):
                client.close()
        elif order == "stall":
            for pipeline in playing:
                pad = pipeline.get_by_name("pay0").get_static_pad("sink")
                pad.add_probe(Gst.PadProbeType.BUFFER, lambda *_: Gst.PadProbeReturn.DROP)
        else:
            loop.quit()
        return True

    GLib.io_add_watch(0, GLib.PRIORITY_DEFAULT, GLib.IO_IN | GLib.IO_HUP, obey)
    print(server.get_bound_port(), flush=True)
    loop.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
