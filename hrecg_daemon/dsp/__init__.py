"""From blocks of counts to an averaged beat. Nothing here touches a file, socket or clock."""
